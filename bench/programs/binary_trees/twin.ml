type tree = Leaf | Node of tree * tree

let rec grow depth = if depth = 0 then Leaf else Node (grow (depth - 1), grow (depth - 1))
let rec count = function Leaf -> 0 | Node (left, right) -> 1 + count left + count right

let () =
  let size = read_int () in
  let lasting = grow size in
  let rounds = ref 8 in
  for step = 0 to (size - 4) / 4 do
    let depth = size - (4 * step) in
    let nodes = ref 0 in
    for _ = 1 to !rounds do
      nodes := !nodes + count (grow depth)
    done;
    Printf.printf "%d\n" !nodes;
    rounds := !rounds * 16
  done;
  Printf.printf "%d\n" (count lasting)
