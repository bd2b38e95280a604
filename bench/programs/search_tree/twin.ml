type tree = Leaf | Node of { left : tree; key : int; right : tree; height : int }

let height = function Leaf -> 0 | Node n -> n.height

let node left key right =
  let taller = if height left > height right then height left else height right in
  Node { left; key; right; height = taller + 1 }

let rotate_right left key right =
  match left with Leaf -> node left key right | Node l -> node l.left l.key (node l.right key right)

let rotate_left left key right =
  match right with Leaf -> node left key right | Node r -> node (node left key r.left) r.key r.right

let balance left key right =
  if height left > height right + 1 then
    match left with
    | Node l when height l.left < height l.right -> rotate_right (rotate_left l.left l.key l.right) key right
    | Node _ | Leaf -> rotate_right left key right
  else if height right > height left + 1 then
    match right with
    | Node r when height r.left > height r.right -> rotate_left left key (rotate_right r.left r.key r.right)
    | Node _ | Leaf -> rotate_left left key right
  else node left key right

let rec insert key tree =
  match tree with
  | Leaf -> node Leaf key Leaf
  | Node n when key < n.key -> balance (insert key n.left) n.key n.right
  | Node n when key > n.key -> balance n.left n.key (insert key n.right)
  | Node _ -> tree

let rec total = function Leaf -> 0 | Node n -> total n.left + n.key + total n.right

let () =
  let size = read_int () in
  let tree = ref Leaf and state = ref 1 in
  for _ = 1 to size do
    state := !state * 48271 mod 2147483647;
    tree := insert (!state mod size) !tree
  done;
  Printf.printf "%d\n%d\n" (height !tree) (total !tree)
