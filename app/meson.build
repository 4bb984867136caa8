app_sources = []
foreach module : ['dataplane', 'control', 'bench', 'cli']
    subdir(module)
endforeach

app_dependencies = [lib, jansson, libevent, threads]
app = declare_dependency(
    link_with: static_library('spillway-app', app_sources, dependencies: app_dependencies),
    include_directories: include_directories('.'),
    dependencies: app_dependencies)

# A sanitizer brings its own allocator.
allocator = sanitized ? [] : dependency('jemalloc')
spillway = executable('spillway', 'main.c', dependencies: [allocator, app], install: true)
