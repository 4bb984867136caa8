lib_sources += files('classify.c', 'client.c', 'identity.c', 'reading.c', 'secret.c')
lib_sources += files('weight.c', 'weight_content.c', 'weight_json.c', 'weight_readings.c')
lib_sources += files('directory.c', 'rolls.c')
lib_sources += files('decisions.c')
lib_sources += files('admission.c', 'breach.c', 'decide.c', 'hearing.c', 'judge.c', 'ladder.c', 'lease.c',
                     'queues.c', 'settle.c', 'shares.c', 'ticket.c')
lib_sources += files('family.c', 'members.c', 'memos.c', 'motions.c', 'subject.c', 'tuning.c')
lib_sources += files('appraisal.c', 'listings.c', 'merge.c', 'oversight.c', 'policy.c', 'ranking.c',
                     'retirement.c', 'tiers.c')
lib_sources += files('baseline.c', 'dossiers.c', 'inquest.c', 'spans.c', 'stopwatch.c',
                     'timekeeper.c', 'tracing.c', 'yardstick.c')
lib_sources += files('lessons.c', 'listing_record.c')
lib_sources += files('proving.c')
lib_sources += files('audit.c', 'guard.c', 'meter.c')
lib_sources += files('inherit_counts.c', 'inherit_lessons.c', 'inherit_listings.c',
                     'inherit_orders.c', 'inherit_tickets.c', 'succession.c')
lib_sources += files('books.c')
