// Small operations on numbers, arrays and maps.

/** @param {number[]} values */
function sum(values) {
    return values.reduce((total, value) => total + value, 0);
}

/**
 * Math.max takes too few arguments for a large dump.
 * @param {number[]} values
 */
function largestOf(values, least = 0) {
    return values.reduce((most, value) => Math.max(most, value), least);
}

/**
 * @template Key, Value
 * @param {Map<Key, Value>} map @param {Key} key @param {(key: Key) => Value} create
 */
function getOrAdd(map, key, create) {
    let value = map.get(key);
    if (value === undefined)
        map.set(key, value = create(key));
    return value;
}

/**
 * @template Key, Value
 * @param {(key: Key) => Value} compute @returns {(key: Key) => Value}
 */
function memoise(compute) {
    const known = new Map();
    return key => getOrAdd(known, key, compute);
}

/**
 * @template Item, Key
 * @param {Item[]} items @param {(item: Item) => Key} keyOf
 */
function groupBy(items, keyOf) {
    /** @type {Map<Key, Item[]>} */
    const groups = new Map();
    for (const item of items)
        getOrAdd(groups, keyOf(item), () => []).push(item);
    return groups;
}

/** @param {number} value */
function powerOfTwoAtLeast(value) {
    let power = 1;
    while (power < value)
        power *= 2;
    return power;
}
