const MAIN = 'stores/mongodb/mongodb'
const REPLICAS = 'stores/mongodb/replica-set'

export default [
  {
    check: 'MongoDB: a key is no operator',
    file: 'stores/mongodb/collection.ts',
    from: '({ $eq: String(text) })',
    to: 'text',
    test: [MAIN, 'is no operator'],
  },
  {
    check: 'MongoDB: a key in a list is no pattern',
    file: 'stores/mongodb/collection.ts',
    from: 'texts.map(String)',
    to: 'texts',
    test: [MAIN, 'is no operator'],
  },
  {
    check: 'MongoDB: reads from the primary',
    file: 'stores/mongodb/collection.ts',
    from: "LATEST = { readPreference: 'primary', ",
    to: 'LATEST = { ',
    test: [REPLICAS, 'reads from the primary'],
  },
  {
    check: "MongoDB: no look-up in a request's transaction",
    file: 'stores/mongodb/user-readers.ts',
    from: 'session: null, ',
    to: '',
    test: [REPLICAS, 'neither hides a revocation'],
  },
  {
    check: 'MongoDB: exact text under a collation',
    file: 'stores/mongodb/collection.ts',
    from: "{ collation: { locale: 'simple' } }",
    to: '{}',
    test: [MAIN, 'merges neither ids nor hashes'],
  },
  {
    check: 'MongoDB: a model shares no reads',
    file: 'stores/mongodb/user-readers.ts',
    from: 'isFixed: () => false',
    to: 'isFixed: () => true',
    test: [MAIN, 'is asked in each request'],
  },
  {
    check: 'MongoDB: fields that are not selected',
    file: 'stores/mongodb/user-readers.ts',
    from: 'paths[field]?.selected === false',
    to: 'field === passwordField',
    test: [MAIN, 'unless a hook leaves them out'],
  },
]
