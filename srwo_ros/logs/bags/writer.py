"""Writes an MCAP bag with the messages' definitions embedded."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from srwo_ros.messages.own import TEXTS


@contextmanager
def bag_writer(
    path: Path, types: Mapping[str, str], texts: Mapping[str, str] = TEXTS
) -> Iterator[Callable[[str, int, bytes], None]]:
    """A function that writes a topic's message at a time. `types` is by topic, and may grow.

    `texts` defines those that ROS lacks.
    """
    store = get_typestore(Stores.ROS2_JAZZY)
    for name, text in texts.items():
        store.register(get_types_from_msg(text, name))
    with TemporaryDirectory(dir=path.parent) as scratch:
        folder = Path(scratch, path.stem)
        with Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            connections = {topic: writer.add_connection(topic, kind, typestore=store) for topic, kind in types.items()}

            def write(topic: str, time: int, raw: bytes) -> None:
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, types[topic], typestore=store)
                writer.write(connections[topic], max(time, 0), raw)

            yield write
        next(folder.glob("*.mcap")).replace(path)
