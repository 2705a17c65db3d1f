SELECT severity, count(*) FROM problems WHERE severity <> 'note' GROUP BY severity ORDER BY severity
