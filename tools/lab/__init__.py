"""A small network in namespaces, with the gateway in the middle and kernel TCP at every end.

The demo, the benchmark and the system tests all stand on it. Start reading at `network.Lab`.
"""
