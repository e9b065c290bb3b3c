/** An owner type in a message. The default one is a class of Laravel's, which means nothing in another app. */
export const typeName = (type: string): string => (type === 'App\\Models\\User' ? 'user' : type)
