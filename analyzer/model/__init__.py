"""From text and data to one immutable Game."""
