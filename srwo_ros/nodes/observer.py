"""The observer node: its lifecycle."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from rclpy.lifecycle import Node, TransitionCallbackReturn
from std_srvs.srv import Empty

from srwo_ros.core.errors import SrwoError
from srwo_ros.nodes.bond import Bond
from srwo_ros.nodes.controls import Controls
from srwo_ros.nodes.loop import Loop
from srwo_ros.nodes.parameters import Parameters
from srwo_ros.nodes.pipeline import Pipeline
from srwo_ros.nodes.runtime import ThrottledLog


class ObserverNode(Node):  # type: ignore[misc]
    """Configuring builds the estimator and its interfaces. It listens and publishes only while active."""

    def __init__(self, loop: Loop, their_files: Sequence[Path] = ()) -> None:
        self._loop = loop
        self._running: tuple[Pipeline, Controls] | None = None
        super().__init__("observer", allow_undeclared_parameters=True)
        self._log = ThrottledLog(self)
        self._settings = Parameters(self, self._log, their_files)
        # robot_localization has had it under either name.
        for name in ("enable", "~/enable"):
            self.create_service(Empty, name, self._enable)
        self._bond = None if self._settings.config.autostart else Bond(self, self._loop, self._log)
        if self._settings.config.autostart:
            # Outside the transition, so that a mistake ends the process with its message.
            self._build()
            self.trigger_configure()
            self.trigger_activate()

    def on_configure(self, state: Any) -> Any:
        try:
            self._build()
        except SrwoError as error:
            self._log.notice(f"cannot configure: {error}")
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: Any) -> Any:
        if self._running:
            self._running[0].start()
        if self._bond:
            self._bond.start()
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> Any:
        if self._running:
            self._running[0].stop()
        if self._bond:
            self._bond.stop()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: Any) -> Any:
        if self._running:
            if self._bond:
                self._bond.stop()
            for part in self._running:
                part.close()
            self._running = self._settings.on_change = None
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def destroy_node(self) -> None:
        self.on_cleanup(None)
        super().destroy_node()

    def _enable(self, _: Any, response: Any) -> Any:
        """robot_localization's way to start a node that is `disabled_at_startup`."""
        # rclpy refuses the transitions that are behind it.
        for transition in (self.trigger_configure, self.trigger_activate):
            with suppress(RuntimeError):
                transition()
        return response

    def _build(self) -> None:
        if not self._running:
            pipeline = Pipeline(self, self._loop, self._settings.config, self._log)
            self._running = pipeline, Controls(self, pipeline, self._log)
            self._settings.on_change = pipeline.reconfigure

    def _LifecycleNodeMixin__on_change_state(self, request: Any, response: Any) -> Any:  # noqa: N802
        """rclpy raises on a transition that the state does not allow, and leaves the client waiting."""
        try:
            return super()._LifecycleNodeMixin__on_change_state(request, response)
        except RuntimeError as error:
            self._log.warn("transition", f"that transition is not possible now: {error}")
            response.success = False
            return response
