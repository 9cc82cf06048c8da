#!lua
-- Log and count an entry that changes no flight, such as a rejection. A second run does nothing.
--
-- KEYS  the partition's log and counters, a key for this call alone, and perhaps a flight's log
-- ARGV  the entry, a counter's name, what to add to it, retention in ms
--include flight

if not redis.call('SET', KEYS[3], 1, 'NX', 'EX', 60) then return end
redis.call('XADD', KEYS[1], '*', 'entry', ARGV[1])
redis.call('HINCRBY', KEYS[2], ARGV[2], ARGV[3])
if KEYS[4] and redis.call('XLEN', KEYS[4]) < LOG_ENTRIES then
  redis.call('XADD', KEYS[4], '*', 'entry', ARGV[1])
  redis.call('PEXPIRE', KEYS[4], ARGV[4], 'NX')
end
