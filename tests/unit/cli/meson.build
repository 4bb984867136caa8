unit_sources += files('command.c', 'shell.c', 'table.c')
