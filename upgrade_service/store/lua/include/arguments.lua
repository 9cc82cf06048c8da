-- Unpack ARGV if Python's `bundle` has packed it into one argument, as a command in RESP.

local ARGV = ARGV
if #ARGV == 1 and ARGV[1]:find('^%*%d+\r\n') then
  local bundle = ARGV[1]
  local _, last, count = bundle:find('^%*(%d+)')
  ARGV = {}
  for i = 1, tonumber(count) do
    local _, head, size = bundle:find('^\r\n%$(%d+)\r\n', last + 1)
    last = head + size
    ARGV[i] = bundle:sub(head + 1, last)
  end
end
