#!lua flags=allow-oom
-- Set a partition's copy of the policies' revision. A commit based on an older one is refused.
--
-- KEYS  the partition's revision
-- ARGV  the revision, and "1" to go back to it from a later one

if ARGV[2] == '1' or tonumber(ARGV[1]) > tonumber(redis.call('GET', KEYS[1]) or 0) then
  redis.call('SET', KEYS[1], ARGV[1])
end
