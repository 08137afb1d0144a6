# As dalli.rb, through ActiveSupport's store. With the argument `write` it stores the keys instead.
require_relative 'ruby_case'
require 'active_support'
require 'active_support/digest'
require 'active_support/cache/mem_cache_store'

usual_digest = ActiveSupport::Digest.hash_digest_class
answers = INPUT[:cases].map do |given|
  options = options_of(given)
  ActiveSupport::Digest.hash_digest_class = options.delete(:hash_digest_class) || usual_digest
  store = ActiveSupport::Cache.lookup_store(:mem_cache_store, *given[:servers], **options)
  next INPUT[:keys].map { |key| store.write(key, key, raw: true) } if ARGV == ['write']

  store.instance_variable_get(:@data).with { |client| stub_servers(client, given) }
  positions { |key| store.read(key) }
end
puts JSON.generate(answers)
