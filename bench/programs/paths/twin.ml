let path n =
  String.concat "/"
    [ "home"; "user" ^ string_of_int (n mod 97); "project" ^ string_of_int (n mod 101); "file" ^ string_of_int n ]

let folder name =
  match String.split_on_char '/' name with _ :: user :: project :: _ -> user ^ ":" ^ project | _ -> name

let () =
  let totals = Hashtbl.create 16 in
  let total key = Option.value (Hashtbl.find_opt totals key) ~default:0 in
  for n = 1 to read_int () do
    let name = path n in
    let key = folder name in
    Hashtbl.replace totals key (total key + String.length name)
  done;
  Printf.printf "%d\n%d\n" (Hashtbl.length totals) (total "user1:project1")
