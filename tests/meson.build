harness = declare_dependency(
    sources: files('harness.c'),
    include_directories: include_directories('.'),
    dependencies: dependency('cunit'))

court = files('court.c')

# What the unit tests share with the fuzz targets. Its own coverage would only slow those down.
test_includes = include_directories('.', '../app')
fixtures = static_library(
    'fixtures', court, 'unit/cluster/world.c', 'unit/config/parse.c', 'unit/http/alike.c',
    'unit/net/frame.c', 'unit/net/stand.c', 'unit/observe/tap.c', 'unit/tcp/script.c',
    c_args: compiler.get_id() == 'clang' ? '-fno-sanitize=fuzzer-no-link' : [],
    include_directories: test_includes, dependencies: lib)

subdir('fuzz')
subdir('race')
subdir('sim')
subdir('unit')
