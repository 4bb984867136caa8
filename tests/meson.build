harness = declare_dependency(
    sources: files('harness.c'),
    include_directories: include_directories('.'),
    dependencies: dependency('cunit'))

court = files('court.c')

subdir('race')
subdir('sim')
subdir('unit')
