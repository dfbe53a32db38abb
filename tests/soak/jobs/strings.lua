-- strings.lua COUNT: builds a heap of strings, replaces some at random, and checks them all.
local count = tonumber(arg[1])
local strings, versions = {}, {}

local function text(index)
  return string.rep(index .. ":" .. versions[index] .. ";", 40 + index % 60)
end

math.randomseed(count)
for step = 1, 2 * count do
  local index = step <= count and step or math.random(count)
  versions[index] = step
  strings[index] = text(index)
end
for index = 1, count do
  assert(strings[index] == text(index), "WRONG DATA")
end
