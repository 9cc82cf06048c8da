#!lua flags=allow-oom
-- Delete a policy and log it, unless someone else has changed that policy meanwhile. The digest of
-- its file stays, or an empty one if it had none, so that a start does not bring it back.
--
-- KEYS  the policies, the log of deletions, and a key for this call alone
-- ARGV  folded name, the version read, the log entry
-- Returns 1 if it is deleted, now or by an earlier run of this very call, and else 0
--include revision

local name, read, entry = unpack(ARGV)
if redis.call('EXISTS', KEYS[3]) == 1 then return 1 end
if redis.call('HGET', KEYS[1], 'version:' .. name) ~= read then return 0 end

redis.call('HDEL', KEYS[1], 'policy:' .. name, 'version:' .. name)
redis.call('HSETNX', KEYS[1], 'file:' .. name, '')
raise_revision(KEYS[1])
redis.call('XADD', KEYS[2], '*', 'entry', entry)
redis.call('SET', KEYS[3], 1, 'EX', 60)
return 1
