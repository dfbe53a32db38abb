-- A game's world of arg[1] rooms full of things. Play moves through it, and makes garbage.
local room_count = tonumber(arg[1])
local kinds = {"lamp", "key", "sword", "apple", "book", "coin", "rope"}

-- By default the heap doubles between collections, which a small board cannot afford.
collectgarbage("incremental", 130)
math.randomseed(1)

local function furnish(number)
	local room = {name = "room " .. number, things = {}}
	for i = 1, 20 do
		room.things[i] = {kind = kinds[math.random(#kinds)], weight = math.random(100),
		                  place = {math.random(16), math.random(16)}, room = room}
	end
	return room
end

local function weigh(room)
	local weight = 0
	for _, thing in ipairs(room.things) do
		weight = weight + thing.weight * thing.place[1] + #thing.kind
	end
	return weight
end

local rooms, sum = {}, 0
for number = 1, room_count do
	rooms[number] = furnish(number)
end

-- Most moves lead to a room nearby, which is rebuilt now and then.
local here = 1
for move = 1, room_count do
	here = (here + math.random(move % 20 == 0 and room_count or 10)) % room_count + 1
	sum = sum + weigh(rooms[here])
	if move % 2 == 0 then
		rooms[here] = furnish(here)
	end
end
print("result", sum)

-- Leave without freeing each room, which would page the whole world in once more.
os.exit(0)
