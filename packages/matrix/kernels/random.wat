;; SplitMix64, by Steele, Lea and Flood, which can start at any position. JavaScript has no quick 64-bit product.
(module
  (import "host" "memory" (memory 1))

  ;; Writes $count doubles, at least one, from byte $at on: the numbers in [0, 1) that follow the
  ;; first $row * $numCols + $col of the sequence.
  (func (export "fill")
    (param $at i32) (param $count i32)
    (param $seed f64) (param $row i32) (param $numCols i32) (param $col i32)
    (local $state i64) (local $z i64)

    (local.set $z
      (i64.add
        (i64.mul (i64.extend_i32_u (local.get $row)) (i64.extend_i32_u (local.get $numCols)))
        (i64.extend_i32_u (local.get $col))))
    (local.set $state
      (i64.add (i64.trunc_f64_s (local.get $seed)) (i64.mul (local.get $z) (i64.const 0x9e3779b97f4a7c15))))

    (loop $next
      (local.set $z (local.tee $state (i64.add (local.get $state) (i64.const 0x9e3779b97f4a7c15))))
      (local.set $z
        (i64.mul (i64.xor (local.get $z) (i64.shr_u (local.get $z) (i64.const 30))) (i64.const 0xbf58476d1ce4e5b9)))
      (local.set $z
        (i64.mul (i64.xor (local.get $z) (i64.shr_u (local.get $z) (i64.const 27))) (i64.const 0x94d049bb133111eb)))
      (local.set $z (i64.xor (local.get $z) (i64.shr_u (local.get $z) (i64.const 31))))
      (f64.store (local.get $at)
        (f64.mul (f64.convert_i64_s (i64.shr_u (local.get $z) (i64.const 11))) (f64.const 0x1p-53)))
      (local.set $at (i32.add (local.get $at) (i32.const 8)))
      (br_if $next (local.tee $count (i32.sub (local.get $count) (i32.const 1)))))))
