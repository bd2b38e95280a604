let score limit shift =
  List.init limit Fun.id
  |> List.map (fun n -> ((n * 31) + shift) mod 1000)
  |> List.filter (fun n -> n mod 3 <> 0)
  |> List.rev
  |> List.map (fun n -> (n, n + shift))
  |> List.fold_left (fun sum pair -> sum + (fst pair * snd pair)) 0

let () =
  let total = ref 0 in
  for round = 1 to read_int () do
    total := (!total + score 1000 round) mod 1000000007
  done;
  Printf.printf "%d\n" !total
