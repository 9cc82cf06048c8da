#!lua
-- Add an entry that changes no flight to some logs.
--
-- KEYS  the partition's log and counters, and perhaps a flight's log
-- ARGV  the entry, a counter's name, what to add to it, retention in ms

redis.call('XADD', KEYS[1], '*', 'entry', ARGV[1])
redis.call('HINCRBY', KEYS[2], ARGV[2], ARGV[3])
if KEYS[3] then
  redis.call('XADD', KEYS[3], '*', 'entry', ARGV[1])
  redis.call('PEXPIRE', KEYS[3], ARGV[4], 'NX')
end
