-- A matrix of arg[1] rows of 8 KiB: fill it, sweep it twice, then mix rows picked at random.
local row_count, columns = tonumber(arg[1]), 512
local matrix, state = {}, 1

for i = 1, row_count do
	local row = {}
	for j = 1, columns do
		state = state * 6364136223846793005 + 1442695040888963407
		row[j] = state
	end
	matrix[i] = row
end

local sum = 0
for _ = 1, 2 do
	for _, row in ipairs(matrix) do
		for j = 1, columns, 16 do
			sum = sum + row[j]
		end
	end
end

math.randomseed(1)
for _ = 1, row_count do
	local from, to = matrix[math.random(row_count)], matrix[math.random(row_count)]
	for j = 1, columns, 16 do
		to[j] = to[j] ~ from[j]
		sum = sum + to[j]
	end
end
print("result", sum)

-- Leave without freeing each row, which would page the whole matrix in once more.
os.exit(0)
