# From files to sightings.
app_sources += files('input.c', 'inputs.c', 'log_input.c', 'pcap_file.c', 'pcapng_file.c',
                     'read_ahead.c', 'relay.c', 'source.c')

# Judging, and what is kept of the verdicts.
app_sources += files('draft.c', 'findings.c', 'heaviest.c', 'load.c', 'receipts.c', 'replay.c',
                     'stays.c')

# The outputs: --json, --out, the summary's tables, and --report.
app_sources += files('record_writer.c', 'split.c', 'split_files.c')
app_sources += files('overview.c', 'phrase.c', 'sheets.c')
app_sources += files('html.c', 'plot.c', 'report.c', 'report_policy.c')
