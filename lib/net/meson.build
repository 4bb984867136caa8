lib_sources += files(
    'arp.c', 'buffers.c', 'checksum.c', 'drop.c', 'flow.c', 'icmp.c', 'input.c', 'ndp.c', 'neighbour.c',
    'net.c', 'output.c', 'topology.c')
lib_sources += files('ranges.c')
