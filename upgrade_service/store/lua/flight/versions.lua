#!lua flags=no-writes
-- Return the version of each of some flights.
--
-- KEYS  the flights' states
-- Returns each one's version, or nil

local versions = {}
for i, state in ipairs(KEYS) do versions[i] = redis.call('HGET', state, 'version') end
return versions
