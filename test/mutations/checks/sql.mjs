export default [
  {
    check: "the owner's scope of a revocation in SQL",
    file: 'stores/sql/tables/tokens.ts',
    from: 'allOf(ownedBy(shape, owner), shape.id.is(id))',
    to: 'shape.id.is(id)',
    test: ['tokens/revocation', "revokes no one else's token"],
  },
]
