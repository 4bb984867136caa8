harness = declare_dependency(
    sources: files('harness.c'),
    include_directories: include_directories('.'),
    dependencies: dependency('cunit'))

subdir('unit')
