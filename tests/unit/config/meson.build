unit_sources += files('clients.c', 'document.c', 'files.c', 'mirrors.c', 'network.c', 'policy.c',
                      'position.c', 'settings.c')
unit_sources += files('heavy.c')

source_tree = configuration_data()
source_tree.set_quoted('SOURCE_TREE', meson.project_source_root())
configure_file(output: 'source_tree.h', configuration: source_tree)
unit_sources += files('profiles.c', 'restart.c')
unit_sources += files('tls.c')
unit_sources += files('health.c')
unit_sources += files('cluster.c')
