lib_sources += files(
    'applies.c', 'arena.c', 'auth.c', 'billing.c', 'capacity.c', 'clients.c', 'cluster.c',
    'config.c', 'document.c', 'groups.c', 'health.c', 'heavy.c', 'identity.c', 'keys.c', 'kinds.c',
    'limits.c', 'lineups.c', 'links.c', 'loader.c', 'lookup.c', 'pool_routes.c', 'pools.c',
    'position.c', 'process.c', 'profiles.c', 'quarantine.c', 'restart.c', 'review.c', 'rolls.c',
    'routing.c', 'rules.c', 'services.c', 'sessions.c', 'signing_keys.c', 'statement_edits.c',
    'statements.c', 'syntax.c', 'templates.c', 'terms.c', 'tls.c', 'tracing.c', 'types.c',
    'values.c')
