'use client'

export const Menu = ({ user }) => <p>{`Hello, ${user.name}`}</p>
