app_sources = []
foreach module : ['dataplane', 'control', 'bench', 'replay', 'cli']
    subdir(module)
endforeach

# The one driver that is called by name; EAL loads the others as plug-ins.
net_ring = [compiler.find_library('rte_net_ring'), compiler.find_library('rte_bus_vdev')]
app_dependencies = [lib, net_ring, jansson, libevent, pcap, threads, zlib, zstd]
app = declare_dependency(
    link_with: static_library('spillway-app', app_sources, dependencies: app_dependencies),
    include_directories: include_directories('.'),
    dependencies: app_dependencies)

# A sanitizer brings its own allocator.
allocator = sanitized ? [] : dependency('jemalloc')
spillway = executable('spillway', 'main.c', dependencies: [allocator, app], install: true)
executable('spillway-story', 'bench/story.c', dependencies: app)
