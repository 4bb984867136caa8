app_sources = []
foreach module : ['dataplane', 'control', 'cluster', 'host', 'bench', 'replay', 'suggest', 'cli']
    subdir(module)
endforeach

# The one driver that is called by name; EAL loads the others as plug-ins.
net_ring = [compiler.find_library('rte_net_ring'), compiler.find_library('rte_bus_vdev')]
app_dependencies = [lib, net_ring, curl, jansson, libevent, nats, ncurses, pcap, protobuf, sqlite,
                    systemd, threads, zlib, zstd]
app = declare_dependency(
    link_with: static_library('spillway-app', app_sources, dependencies: app_dependencies),
    include_directories: include_directories('.'),
    dependencies: app_dependencies)

# A sanitizer brings its own allocator.
# Nothing calls jemalloc by name, so the linker must be told to keep it.
allocator = sanitized ? [] : declare_dependency(
    link_args: ['-Wl,--push-state,--no-as-needed,-ljemalloc,--pop-state'],
    dependencies: dependency('jemalloc').partial_dependency(compile_args: true))
spillway = executable('spillway', 'main.c', dependencies: [allocator, app], install: true)
executable('spillway-story', 'bench/story.c', dependencies: app,
           build_by_default: get_option('tests'))

# The program writes its own man pages and completions.
if meson.can_run_host_binaries() and not sanitized
    custom_target(output: 'man1', command: [spillway, 'manual', '@OUTPUT@'],
                  install: true, install_dir: get_option('mandir'))
    custom_target(output: 'spillway.bash', command: [spillway, 'completion', 'bash'], capture: true,
                  install: true,
                  install_dir: get_option('datadir') / 'bash-completion/completions')
    zsh_directory = get_option('prefix') == '/usr' ? 'vendor-completions' : 'site-functions'
    custom_target(output: '_spillway', command: [spillway, 'completion', 'zsh'], capture: true,
                  install: true, install_dir: get_option('datadir') / 'zsh' / zsh_directory)
endif
