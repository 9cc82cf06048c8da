-- Scan a stream's next run of entries for strays: entries whose id is far from their own time. The
-- script has no shebang, and its writes may fail, so that a server which takes none can still be
-- read.
--
-- KEYS  the stream, the id up to which it is surveyed, and its runs with strays
-- ARGV  the length of a run, the ms by which an id may be off, "1" to answer even if there is more
-- Returns nothing if there is more to survey; else the last id seen, and each run with strays as
--       "first id, last id, earliest time, latest time"
--include entry_time

local stream, surveyed, strays = unpack(KEYS)
local length, slack = tonumber(ARGV[1]), tonumber(ARGV[2])

local seen = redis.call('GET', surveyed) or '0-0'
local entries = redis.call('XRANGE', stream, '(' .. seen, '+', 'COUNT', length)
local earliest, latest, astray = math.huge, 0, false
for _, entry in ipairs(entries) do
  local at = content_time(entry)
  earliest, latest, seen = math.min(earliest, at), math.max(latest, at + 999), entry[1]
  astray = astray or math.abs(at - id_time(entry)) > slack - 1000
end
local run = astray and string.format('%s %s %d %d', entries[1][1], seen, earliest, latest)

local noted = #entries == length
  and (not run or type(redis.pcall('ZADD', strays, latest, run)) == 'number')
  and not redis.pcall('SET', surveyed, seen).err
if noted and ARGV[3] ~= '1' then return nil end
local runs = redis.call('ZRANGE', strays, 0, -1)
if run and not noted then runs[#runs + 1] = run end
return { seen, runs }
