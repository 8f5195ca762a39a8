SELECT epoch_s
FROM traffic, current_network(), coming_year_s() AS epoch_s
WHERE era_offsets_s[width_bucket(epoch_s * 1000000, era_starts_us)] <> utc_offset_s(timezone, epoch_s)
LIMIT 1
