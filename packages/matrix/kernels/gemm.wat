;; The innermost loop of the matrix product, for where there is no addon. wasm.ts packs the panels that it reads.
(module
  (import "host" "memory" (memory 1))

  ;; Adds a strip of A (4 rows) times a strip of B (4 columns) to a tile of C, whose rows are $stride bytes apart.
  ;; Row i of the tile is in $left<i> and $right<i>. A larger tile would not fit the 16 registers of x86.
  (func (export "tile") (param $depth i32) (param $a i32) (param $b i32) (param $c0 i32) (param $stride i32)
    (local $c1 i32) (local $c2 i32) (local $c3 i32)
    (local $factor v128) (local $bLeft v128) (local $bRight v128)
    (local $left0 v128) (local $left1 v128) (local $left2 v128) (local $left3 v128)
    (local $right0 v128) (local $right1 v128) (local $right2 v128) (local $right3 v128)

    (local.set $c1 (i32.add (local.get $c0) (local.get $stride)))
    (local.set $c2 (i32.add (local.get $c1) (local.get $stride)))
    (local.set $c3 (i32.add (local.get $c2) (local.get $stride)))
    (local.set $left0 (v128.load (local.get $c0)))
    (local.set $right0 (v128.load offset=16 (local.get $c0)))
    (local.set $left1 (v128.load (local.get $c1)))
    (local.set $right1 (v128.load offset=16 (local.get $c1)))
    (local.set $left2 (v128.load (local.get $c2)))
    (local.set $right2 (v128.load offset=16 (local.get $c2)))
    (local.set $left3 (v128.load (local.get $c3)))
    (local.set $right3 (v128.load offset=16 (local.get $c3)))

    (loop $step
      (local.set $bLeft (v128.load (local.get $b)))
      (local.set $bRight (v128.load offset=16 (local.get $b)))

      (local.set $factor (v128.load64_splat offset=0 (local.get $a)))
      (local.set $left0 (f64x2.add (local.get $left0) (f64x2.mul (local.get $factor) (local.get $bLeft))))
      (local.set $right0 (f64x2.add (local.get $right0) (f64x2.mul (local.get $factor) (local.get $bRight))))

      (local.set $factor (v128.load64_splat offset=8 (local.get $a)))
      (local.set $left1 (f64x2.add (local.get $left1) (f64x2.mul (local.get $factor) (local.get $bLeft))))
      (local.set $right1 (f64x2.add (local.get $right1) (f64x2.mul (local.get $factor) (local.get $bRight))))

      (local.set $factor (v128.load64_splat offset=16 (local.get $a)))
      (local.set $left2 (f64x2.add (local.get $left2) (f64x2.mul (local.get $factor) (local.get $bLeft))))
      (local.set $right2 (f64x2.add (local.get $right2) (f64x2.mul (local.get $factor) (local.get $bRight))))

      (local.set $factor (v128.load64_splat offset=24 (local.get $a)))
      (local.set $left3 (f64x2.add (local.get $left3) (f64x2.mul (local.get $factor) (local.get $bLeft))))
      (local.set $right3 (f64x2.add (local.get $right3) (f64x2.mul (local.get $factor) (local.get $bRight))))

      (local.set $a (i32.add (local.get $a) (i32.const 32)))
      (local.set $b (i32.add (local.get $b) (i32.const 32)))
      (br_if $step (local.tee $depth (i32.sub (local.get $depth) (i32.const 1)))))

    (v128.store (local.get $c0) (local.get $left0))
    (v128.store offset=16 (local.get $c0) (local.get $right0))
    (v128.store (local.get $c1) (local.get $left1))
    (v128.store offset=16 (local.get $c1) (local.get $right1))
    (v128.store (local.get $c2) (local.get $left2))
    (v128.store offset=16 (local.get $c2) (local.get $right2))
    (v128.store (local.get $c3) (local.get $left3))
    (v128.store offset=16 (local.get $c3) (local.get $right3))))
