lib_sources += files(
    'admission.c', 'appraisal.c', 'audit.c', 'baseline.c', 'books.c', 'breach.c', 'classify.c',
    'client.c', 'decide.c', 'decisions.c', 'directory.c', 'dossiers.c', 'family.c', 'foresight.c', 'guard.c',
    'hearing.c', 'identity.c', 'inherit_counts.c', 'inherit_lessons.c', 'inherit_listings.c',
    'inherit_orders.c', 'inherit_tickets.c', 'inquest.c', 'judge.c', 'ladder.c', 'lease.c',
    'lessons.c', 'listing_record.c', 'listings.c', 'members.c', 'memos.c', 'merge.c', 'meter.c',
    'motions.c', 'oversight.c', 'policy.c', 'proving.c', 'queues.c', 'ranking.c', 'reading.c',
    'retirement.c', 'rolls.c', 'routine.c', 'secret.c', 'settle.c', 'shares.c', 'spans.c', 'stopwatch.c',
    'subject.c', 'succession.c', 'ticket.c', 'tiers.c', 'timekeeper.c', 'tracing.c', 'tuning.c',
    'weight.c', 'weight_content.c', 'weight_json.c', 'weight_readings.c', 'yardstick.c')
