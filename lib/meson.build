lib_sources = []
foreach module : ['base', 'net', 'tcp', 'http', 'expr', 'config', 'usage', 'auth', 'policy',
                  'proxy', 'tls', 'observe', 'cluster']
    subdir(module)
endforeach

lib_dependencies = [crypto, dpdk, expat, libm, numa, ssl, yaml, zlib]
lib = declare_dependency(
    link_with: static_library('spillway-lib', lib_sources, dependencies: lib_dependencies),
    include_directories: include_directories('.'),
    dependencies: lib_dependencies)
