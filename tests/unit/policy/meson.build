unit_sources += files(
    'access.c', 'actions.c', 'classify.c', 'client.c', 'decisions.c', 'desk.c', 'heavy.c',
    'identity.c', 'judge.c', 'learning.c', 'lease.c', 'listing_record.c', 'measures.c', 'merges.c',
    'quarantine.c', 'queues.c', 'rolls.c', 'routine.c', 'secret.c', 'shares.c', 'spans.c',
    'succession.c', 'tiers.c', 'weight.c', 'weight_content.c', 'weight_plain.c', 'windows.c',
)
