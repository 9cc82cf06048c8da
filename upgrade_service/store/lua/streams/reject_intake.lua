#!lua
-- Copy an intake entry to the rejected stream with its reason, once, however many consumers try.
--
-- KEYS  the rejected stream, and a key for this entry alone
-- ARGV  the entry's id, the reason, the event

if redis.call('SET', KEYS[2], 1, 'NX', 'EX', 600) then
  redis.call('XADD', KEYS[1], '*', 'id', ARGV[1], 'reason', ARGV[2], 'event', ARGV[3])
end
