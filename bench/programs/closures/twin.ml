let size = read_int ()
let text = Array.init size (fun i -> i * i mod 7)

(* Each combinator returns a closure of two arguments, so that matching makes no partial application. *)
let symbol accepts =
  Sys.opaque_identity (fun at rest -> if at < Array.length text && accepts text.(at) then rest (at + 1) else 0)

let followed first second = Sys.opaque_identity (fun at rest -> first at (fun next -> second next rest))
let either first second = Sys.opaque_identity (fun at rest -> first at rest + second at rest)

let rec up_to times part =
  let nothing at rest = rest at in
  if times = 0 then nothing else either nothing (followed part (up_to (times - 1) part))

let small = symbol (fun n -> n < 3)
let even = symbol (fun n -> n mod 2 = 0)
let pattern = followed (up_to 8 (either small even)) (followed (up_to 3 small) even)

let () =
  let ways = ref 0 in
  for start = 0 to size - 1 do
    ways := !ways + pattern start (fun stop -> stop - start)
  done;
  Printf.printf "%d\n" !ways
