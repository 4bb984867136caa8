lib_sources += files('arena.c', 'clients.c', 'config.c', 'document.c', 'keys.c', 'links.c',
                     'loader.c', 'pools.c', 'process.c', 'profiles.c', 'review.c', 'routing.c',
                     'services.c', 'syntax.c', 'types.c', 'values.c')
lib_sources += files('applies.c', 'groups.c', 'identity.c', 'rolls.c')
lib_sources += files('position.c')
lib_sources += files('capacity.c', 'lineups.c', 'quarantine.c', 'rules.c', 'terms.c')
lib_sources += files('sessions.c')
lib_sources += files('heavy.c')
lib_sources += files('tls.c')
lib_sources += files('auth.c', 'signing_keys.c')
lib_sources += files('statement_edits.c', 'statements.c', 'templates.c')
lib_sources += files('billing.c')
lib_sources += files('health.c')
lib_sources += files('lookup.c', 'restart.c')
