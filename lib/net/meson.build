lib_sources += files(
    'arp.c', 'buffers.c', 'checksum.c', 'drop.c', 'flow.c', 'icmp.c', 'input.c', 'ndp.c',
    'neighbour.c', 'net.c', 'output.c', 'ranges.c', 'topology.c')
