let sequence length seed =
  let state = ref seed in
  Array.init length (fun _ ->
      state := !state * 48271 mod 2147483647;
      !state mod 4)

let least (a : int) b = if a < b then a else b

let distance (first : int array) second =
  let width = Array.length second in
  let costs = Array.init (width + 1) Fun.id in
  for i = 1 to Array.length first do
    let diagonal = ref costs.(0) in
    costs.(0) <- i;
    for j = 1 to width do
      let replaced = if first.(i - 1) = second.(j - 1) then !diagonal else !diagonal + 1 in
      diagonal := costs.(j);
      costs.(j) <- least replaced (least !diagonal costs.(j - 1) + 1)
    done
  done;
  costs.(width)

let () =
  let size = read_int () in
  Printf.printf "%d\n" (distance (sequence size 1) (sequence size 2))
