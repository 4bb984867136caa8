app_sources += files('command.c', 'commands.c', 'gateway.c', 'help.c', 'load.c',
                     'table.c', 'terminal.c', 'zones.c')
app_sources += files('explanation.c', 'request_body.c', 'request_file.c', 'weighing.c')
app_sources += files('progress.c', 'report_file.c', 'summary.c')
app_sources += files('appraisal.c', 'members.c', 'sanction.c')

# One file for each command.
app_sources += files(
    'bench.c',
    'capture.c',
    'check.c',
    'clients.c',
    'completion.c',
    'manual.c',
    'doctor.c',
    'explain.c',
    'init.c',
    'lists.c',
    'profile.c',
    'quarantine.c',
    'reload.c',
    'replay.c',
    'run.c',
    'keys.c',
    'server.c', 'session.c',
    'status.c',
    'suggest.c',
    'suspend.c',
    'try.c',
)
app_sources += files('shares.c')
app_sources += files('top.c', 'top_rates.c', 'top_screen.c')
app_sources += files('heavy.c')
app_sources += files('access.c', 'usage.c')
