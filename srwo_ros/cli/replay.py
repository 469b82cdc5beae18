"""`srwo replay`."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from srwo_ros.cli.terminal import distrust_line, progress, say, warn
from srwo_ros.config.load import load_config
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.logs.csv.truth import ErrorMeter, read_truth
from srwo_ros.logs.csv.writer import result_writer
from srwo_ros.logs.log import LogError
from srwo_ros.logs.replay import Replay, open_log, summarise, write_summary
from srwo_ros.logs.staging import staged
from srwo_ros.messages.wire import STATE, WEIGHTS, encode_state, encode_weights
from srwo_ros.report.recorder import Recorder

_OPTIONAL_RESULTS = ("report.html", "estimates.mcap")
_FEW_OVERRULINGS = 5


def run(options: Namespace) -> None:
    """Replay the input, and write the results."""
    config = load_config(options.config, options.set)
    replay = Replay(open_log(options.input, config, warn), config, warn)
    log, estimator, names = replay.log, replay.estimator, replay.estimator.model.state_names
    meter = ErrorMeter(read_truth(options.truth, names, warn), estimator.model) if options.truth else None
    recorder = Recorder(estimator) if options.report else None
    inputs = [path for path in (options.input, options.config, options.truth) if path]
    with staged(options.output, _OPTIONAL_RESULTS, inputs) as folder:
        ticks = 0
        with ExitStack() as stack:
            sinks: list[Callable[[Estimate], None]] = [
                stack.enter_context(result_writer(folder, names)).add,
                *(each.add for each in (meter, recorder) if each),
            ]
            if options.bag:
                sinks.append(stack.enter_context(_result_bag(folder / "estimates.mcap", estimator, log.world_frame)))
            show = stack.enter_context(progress("replaying", log.progress))
            for estimate in replay.estimates(recorder.note_arrival if recorder and log.from_messages else None):
                ticks += 1
                for sink in sinks:
                    sink(estimate)
                show()
        sources, drops = estimator.sources(), [log.drops.describe(reason) for reason in log.drops.by_reason()]
        if log.read <= sum(log.drops.by_reason().values()):
            raise LogError(f"{options.input} gave no usable measurement: {'; '.join(drops) or 'it holds none'}")
        summary = summarise(config, ticks, log.read, log.drops, sources) | {"overruled": estimator.overrulings}
        summary |= meter.scores() if meter else {}
        write_summary(folder, summary)
        if recorder:
            from srwo_ros.report.page import write_report

            write_report(folder / "report.html", options.input.resolve().name, recorder, log.drops, meter)
    for text in drops:
        warn(text)
    say(f"{log.read} measurements, {ticks} ticks; {distrust_line(sources)}")
    if estimator.overrulings > _FEW_OVERRULINGS:
        say(
            f"the sources overruled the estimate {estimator.overrulings} times: "
            "the model, or an unchecked source, is wrong"
        )
    if "rmse" in summary:
        say(f"error against the truth: rmse {summary['rmse']:.4g}, nees {summary['nees']:.3g}")
    elif meter:
        warn(f"no stamp of {options.truth} is within the replay, so the error is not measured; check its clock")
    say(f"results are in {options.output}")


@contextmanager
def _result_bag(path: Path, estimator: Estimator, frame: Callable[[], str]) -> Iterator[Callable[[Estimate], None]]:
    from srwo_ros.logs.bags.writer import bag_writer

    with bag_writer(path, {"/state": STATE, "/weights": WEIGHTS}) as write:

        def add(estimate: Estimate) -> None:
            stamp, names = estimate.stamp, estimator.model.state_names
            write("/state", stamp, encode_state(stamp, frame(), names, estimate.state, estimate.covariance))
            write("/weights", stamp, encode_weights(stamp, frame(), estimator.sources()))

        yield add
