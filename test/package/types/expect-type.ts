type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `typeOf(value).is<T>()` compiles only when the value's type is exactly `T`, so not when it is `any`. */
export declare function typeOf<Actual>(value: Actual): {
  is<Expected>(...mismatch: Same<Actual, Expected> extends true ? [] : [expected: Expected, actual: Actual]): void;
};

// @ts-expect-error `any` must not pass for another type
typeOf(JSON.parse('1')).is<number>();
