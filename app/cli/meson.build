app_sources += files('command.c', 'commands.c', 'gateway.c', 'help.c', 'load.c',
                     'table.c', 'terminal.c')
app_sources += files('explanation.c', 'request_file.c')

# One file for each command.
app_sources += files(
    'bench.c',
    'check.c',
    'clients.c',
    'quarantine.c',
    'run.c',
    'status.c',
    'try.c',
)
