unit_sources += files('command.c', 'request_body.c', 'request_file.c', 'shell.c', 'table.c', 'try.c')
